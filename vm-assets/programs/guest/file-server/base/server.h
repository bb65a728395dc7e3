/*
 * The state and helpers that all of the file server's modules use. Unless stated otherwise, a function fails with -1,
 * null or false, and sets errno.
 */
#pragma once
#define FUSE_USE_VERSION 317
#include <errno.h>
#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../../../shared/channel.h"

struct server {
	/* The guest's folder that is served. */
	const char *folder;
	/* The host user who owns the mount. */
	uid_t owner;
	/* Whether other host users can enter the mount. */
	bool is_shared;
	/* The mount shows one dataset or snapshot to a backup or a recovery, which acts as root there. */
	bool is_for_task;
	size_t max_transfer;
	struct channel *channel;
	size_t channel_bytes;
	int port;
	struct fuse_session *session;
	/* Linux 6.2 and later can be told to check a name again, without dropping it. */
	bool host_can_expire_names;
};

extern struct server server;

/* The lock for the tables of nodes, names, file systems and descriptors. It is never held during I/O. */
extern pthread_mutex_t tables;

/* Ends the server. The relay then fails the mount, and the service makes it again. */
static inline _Noreturn void die(const char *doing)
{
	fprintf(stderr, "file-server: %s: %s\n", doing, strerror(errno));
	_exit(1);
}

static inline void *allocated(void *memory)
{
	if (!memory)
		die("allocate");
	return memory;
}

static inline int fail(int error)
{
	errno = error;
	return -1;
}

static inline void close_keeping_errno(int fd)
{
	int error = errno;
	close(fd);
	errno = error;
}

static inline void start_thread(void *(*work)(void *))
{
	pthread_t thread;
	errno = pthread_create(&thread, NULL, work, NULL);
	if (errno)
		die("start a thread");
	pthread_detach(thread);
}

/* A descriptor as a path, for the calls that take no O_PATH descriptor. The working folder is /proc/self/fd. */
struct fd_path {
	char text[12];
};

static inline struct fd_path path_of(int fd)
{
	struct fd_path path;
	snprintf(path.text, sizeof path.text, "%d", fd);
	return path;
}
