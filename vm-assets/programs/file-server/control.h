/* The service's commands to running servers, each of which has a socket of its own. */
#pragma once
#include "server.h"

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

int listen_for_commands(const char *server_name);
bool read_command(int client, struct command *command);
void confirm_command(int client);

/* Gives the named servers a command, and waits for them. Returns an exit status. */
int tell_servers(const char *verb, const char *dataset, char **server_names);
