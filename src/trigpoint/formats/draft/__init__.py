"""The parts of a job under construction. `assembly.JobAssembly` joins them."""
