/* Turns a plan into the stream, and leaves the folder's tree as the index of the new copy. */
#pragma once
#include "plan.h"

/* Reports the plan's sizes. Returns whether there is anything to send. */
bool report_plan(const struct plan *plan);
void send_plan(const struct plan *plan);
