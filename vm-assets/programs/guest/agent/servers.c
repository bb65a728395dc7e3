#include "servers.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { SMB_PORT = 445, NFS_PORT = 2049 };

/* Samba's network namespace, in which every address is local. share-smb makes it. */
#define SAMBA_NETWORK "/run/shares/smb/network"

/* Without `source`, it takes a reserved port. */
static int connect_locally(int server, const struct sockaddr_in *source, int port, int room)
{
	const struct sockaddr_in address = { AF_INET, htons(port), { htonl(INADDR_LOOPBACK) } };
	/* A server that accepts nobody must not hold up the agent's other commands. */
	const struct timeval patience = { .tv_sec = 1 };
	const int on = 1;
	if (server < 0)
		return -1;
	if (setsockopt(server, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) ||
	    setsockopt(server, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) ||
	    setsockopt(server, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof room) ||
	    setsockopt(server, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room) ||
	    (source ? bind(server, (const struct sockaddr *)source, sizeof *source) : bindresvport(server, NULL)) ||
	    connect(server, (const struct sockaddr *)&address, sizeof address) || fcntl(server, F_SETFL, O_NONBLOCK)) {
		int error = errno;
		close(server);
		errno = error;
		return -1;
	}
	return server;
}

static int new_socket(void)
{
	return socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
}

/* A socket stays in the namespace that it was made in. */
static int new_socket_in(const char *namespace)
{
	int ours = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC), theirs = open(namespace, O_RDONLY | O_CLOEXEC);
	int made = ours < 0 || theirs < 0 || setns(theirs, CLONE_NEWNET) ? -1 : new_socket();
	int error = errno;
	/* Every later command would run in the wrong namespace. */
	if (ours >= 0 && setns(ours, CLONE_NEWNET))
		abort();
	close(ours);
	close(theirs);
	errno = error;
	return made;
}

int connect_to_nfs_server(int room)
{
	return connect_locally(new_socket(), NULL, NFS_PORT, room);
}

int connect_to_samba(const char *client, int room)
{
	struct sockaddr_in source = { AF_INET };
	errno = EINVAL;
	if (inet_pton(AF_INET, client, &source.sin_addr) != 1)
		return -1;
	return connect_locally(new_socket_in(SAMBA_NETWORK), &source, SMB_PORT, room);
}
