/* The control socket through which the service sends commands to a running file server. */
#pragma once
#include <stdbool.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>

enum verb {
	/* Close the cached descriptors, so that they keep no dataset busy. */
	RELEASE,
	/* Invalidate the host's cache for every change to files and mounts so far. */
	CATCH_UP,
	/* Like CATCH_UP, and invalidate a whole dataset that changed without events, as in a rollback. */
	REREAD,
};

struct command {
	enum verb verb;
	/* The dataset for REREAD, which includes its descendants. Empty for all datasets. */
	char dataset[256];
};

/* Returns a server's address, which is in the abstract namespace so that no socket file is left behind. */
static inline struct sockaddr_un address_of(const char *server_name)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "file-server/%s", server_name);
	return address;
}

int listen_for_commands(const char *server_name);
bool read_command(int client, struct command *command);
void confirm_command(int client);
