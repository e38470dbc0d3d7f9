"""The geodetic part of a job under construction: what readers hand over, and its place on the grid."""
