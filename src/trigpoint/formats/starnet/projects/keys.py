"""The account of a project's keys. One that is unknown could matter, unless it is switched off."""

import re

from trigpoint.formats.assembly import JobAssembly
from trigpoint.formats.ledger import Ledger, harmless
from trigpoint.formats.starnet.projects.project_file import ProjectFile
from trigpoint.model.messages import say

# These are read wherever they act. Those of a grid, of sights or of vectors need a job that has such.
_READ = re.compile(
    "adjustment_type|linear_units|angle_output_units|coordinate_order|angle_station_order|3d_input_mode"
    "|local_or_grid_adjustment|coordinate_system_name|longitude_convention|index_of_refraction|earth_radius_meters"
    "|local_default_datum|scale_factor|project_elevation|common_datum_reduction|geoid_(height|modeling)"
    "|vert_defl_(north|east|modeling)|chi_sqr_percent_significance|ell_percent_confidence|level_section_type"
    "|(fixed_linear|fixed_angular|distance|angle|direction|azimuth|zenith|delta_elev|level)_std_err"
    "|(edm|delta_elev)_ppm|(instrument|target|vertical)_centering_error"
    r"|gps_(factor|defaults|centering|transform)\w*"
    r"|opus_\w*"  # of records that are refused
)
_HARMLESS = harmless(
    display="converge_limit maximum_iterations perform_error_propagation coordinate_order_north "
    "gps_last_import_format gps_vector_serial_id",
    describes="instrument_comment instrument_description",
    # Which grid or model; its name or switch is read, and the job is refused without it.
    derived="coordinate_projection coordinate_zone utm_hemisphere geoid_file_select vert_defl_file_select",
)
_OFF = re.compile(r"(?i)[-+0.]*|no?|off|false")


def account_for_keys(assembly: JobAssembly, project: ProjectFile) -> None:
    ledger = Ledger(assembly)
    for section in (project.adjustment, project.instrument, *project.library.values()):
        for key, (text, line) in section.entries.items():
            if not _READ.fullmatch(key) and not _OFF.fullmatch(text):
                ledger.unread([key], _HARMLESS, say("the option {name}"), line)
    ledger.report()
