/*
 * Batches FUSE notifications (notices) for the relay to pass to the host's kernel. Only the watcher's thread sends
 * them.
 */
#pragma once
#include <sys/uio.h>

#include "../base/server.h"

ssize_t add_notice(const struct iovec *parts, int count);
/* Sends the current batch, and waits until the host's kernel has applied it. */
void flush_notices(void);
