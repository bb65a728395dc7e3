/*
 * The worker threads, which take requests from shared memory and answer them.
 *
 * Idle workers wait on one epoll, which wakes a single one of them. That worker answers the request itself, since
 * handing it to another thread would take longer than most requests do.
 */
#pragma once

_Noreturn void work_for_ever(void);
