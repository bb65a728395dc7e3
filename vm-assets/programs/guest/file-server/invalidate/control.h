/* The service's commands to running servers, each of which has a socket of its own. */
#pragma once
#include <stdbool.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>

enum verb {
	/* Close what is only kept for speed, so that nothing of ours keeps a dataset busy. */
	RELEASE,
	/* Make the host see every change to files and mounts so far. */
	CATCH_UP,
	/* The same, and a dataset has changed without events, as by a rollback. */
	REREAD,
};

struct command {
	enum verb verb;
	/* With those inside it. Empty for all. */
	char dataset[256];
};

/* In the abstract namespace, so that nothing is left behind. */
static inline struct sockaddr_un address_of(const char *server_name)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "file-server/%s", server_name);
	return address;
}

int listen_for_commands(const char *server_name);
bool read_command(int client, struct command *command);
void confirm_command(int client);
