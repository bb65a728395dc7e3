/*
 * The agent itself answers to two commands, which join standard input and output to a server in the guest:
 * "connect-nfs", and "connect-smb ADDRESS" for a client at that address.
 */
#pragma once

#define CONNECT_NFS "connect-nfs"
#define CONNECT_SMB "connect-smb"

/* Each returns a socket that never blocks and takes `room` bytes at once, or -1. */

/* Connects from a reserved port. */
int connect_to_nfs_server(int room);
/* Connects from the client's own address, so that Samba can name it. */
int connect_to_samba(const char *client, int room);
