/* The agent itself answers to the command connect-nfs, which joins standard input and output to the NFS server. */
#pragma once

#define CONNECT_NFS "connect-nfs"

/* Connects from a reserved port. Returns a socket that never blocks and takes `room` bytes at once, or -1. */
int connect_to_nfs_server(int room);
