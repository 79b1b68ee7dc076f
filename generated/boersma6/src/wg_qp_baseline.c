/* The QP solver for every processor of the target. */
#include "wg_paths.h"

#define WG_PATH_LANES WG_BASELINE_LANES
#define WG_PATH_ENTRY wg_qp_solve_baseline
#include "wg_qp_path.h"
