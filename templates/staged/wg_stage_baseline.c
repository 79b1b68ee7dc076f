/* One QP, for every processor of the target. */
#include "wg_solver.h"

#define WG_PATH_ENTRY wg_find_step_baseline
#include "wg_stage_path.h"
