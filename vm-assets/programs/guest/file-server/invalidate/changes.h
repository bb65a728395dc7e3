/*
 * Turns fanotify events into invalidations. The events come from others in the guest: commands, restores, NFS clients,
 * and the servers of other mounts.
 */
#pragma once

/* Reads the waiting events, and queues an invalidation for each that affects the host's cache. */
void process_file_events(void);
