/* Passes the file server's cache invalidations to the kernel. */
#pragma once
#include <stdbool.h>

#include "../../../shared/channel.h"

/*
 * Checks the channel's batch of notices and writes each to the FUSE device. Returns false for a malformed batch.
 * A write can wait for a request that is under way, so the thread that delivers replies must not call this.
 */
bool deliver_notices(int fuse, const struct channel *channel);
