/* Batches of notifications on their way to the host's kernel. Only the watcher's thread sends them. */
#pragma once
#include <sys/uio.h>

#include "../base/server.h"

ssize_t add_notice(const struct iovec *parts, int count);
/* Returns once the host has forgotten all that it was told to. */
void flush_notices(void);
