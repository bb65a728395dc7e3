#include "nfs-server.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

enum { NFS_PORT = 2049 };

int connect_to_nfs_server(int room)
{
	const struct sockaddr_in address = { AF_INET, htons(NFS_PORT), { htonl(INADDR_LOOPBACK) } };
	/* A server that accepts nobody must not hold up the agent's other commands. */
	const struct timeval patience = { .tv_sec = 1 };
	const int on = 1;
	int server = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (server < 0)
		return -1;
	if (setsockopt(server, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) ||
	    setsockopt(server, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) ||
	    setsockopt(server, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof room) ||
	    setsockopt(server, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room) || bindresvport(server, NULL) ||
	    connect(server, (const struct sockaddr *)&address, sizeof address) || fcntl(server, F_SETFL, O_NONBLOCK)) {
		int error = errno;
		close(server);
		errno = error;
		return -1;
	}
	return server;
}
