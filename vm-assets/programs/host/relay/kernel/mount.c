#include "mount.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static int receive_descriptor(int socket)
{
	char byte;
	struct iovec data = { &byte, 1 };
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
	struct msghdr message = { .msg_iov = &data, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control };
	if (recvmsg(socket, &message, 0) <= 0)
		return -1;
	struct cmsghdr *rights = CMSG_FIRSTHDR(&message);
	int descriptor = -1;
	if (rights && rights->cmsg_type == SCM_RIGHTS)
		memcpy(&descriptor, CMSG_DATA(rights), sizeof descriptor);
	return descriptor;
}

int mount_with_fusermount(const char *program, const char *options, const char *folder)
{
	int sockets[2];
	if (socketpair(AF_UNIX, SOCK_STREAM, 0, sockets))
		return -1;
	pid_t child = fork();
	if (child == 0) {
		char number[16];
		snprintf(number, sizeof number, "%d", sockets[1]);
		setenv("_FUSE_COMMFD", number, 1);
		execl(program, program, "-o", options, "--", folder, NULL);
		perror(program);
		_exit(1);
	}
	close(sockets[1]);
	int device = receive_descriptor(sockets[0]);
	close(sockets[0]);
	waitpid(child, NULL, 0);
	return device;
}
