/* The threads that take requests from shared memory. */
#pragma once

_Noreturn void work_for_ever(void);
