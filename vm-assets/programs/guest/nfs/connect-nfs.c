/* connect-nfs joins standard input and output to the NFS server, from a reserved port, until either side hangs up. */
#include <arpa/inet.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

enum { NFS_PORT = 2049, PIECE_BYTES = 256 << 10 };

static int server;

static void copy(int from, int to)
{
	char piece[PIECE_BYTES];
	ssize_t length;
	while ((length = read(from, piece, sizeof piece)) > 0) {
		for (ssize_t done = 0; done < length;) {
			ssize_t written = write(to, piece + done, length - done);
			if (written < 0)
				return;
			done += written;
		}
	}
}

static void *send_requests(void *unused)
{
	copy(STDIN_FILENO, server);
	shutdown(server, SHUT_RDWR);
	return NULL;
}

int main(void)
{
	struct sockaddr_in address = { AF_INET, htons(NFS_PORT), { htonl(INADDR_LOOPBACK) } };
	int on = 1;
	pthread_t sender;
	server = socket(AF_INET, SOCK_STREAM, 0);
	if (server < 0 || setsockopt(server, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) || bindresvport(server, NULL) ||
	    connect(server, (struct sockaddr *)&address, sizeof address) ||
	    pthread_create(&sender, NULL, send_requests, NULL)) {
		perror("connect-nfs");
		return 1;
	}
	copy(server, STDOUT_FILENO);
	return 0;
}
