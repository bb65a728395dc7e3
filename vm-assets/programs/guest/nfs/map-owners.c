/*
 * map-owners is a daemon that translates owner names into ids for the NFS server, from its arguments.
 *
 * Usage: map-owners [user|group NAME ID]...
 *
 * A Mac's NFS client sends a file's new owner as "name" or "name@domain". The domain is ignored here, whereas
 * rpc.idmapd would have to be told it.
 */
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { VALID_SECONDS = 600 };

/* Whether the requested owner is `name`, ignoring any domain. The kernel escapes a space or a backslash in octal. */
static int is_named(const char *asked, const char *name)
{
	for (; *asked && *asked != '@'; name++) {
		unsigned byte = (unsigned char)*asked++;
		if (byte == '\\' && strlen(asked) >= 3 && sscanf(asked, "%3o", &byte) == 1)
			asked += 3;
		if (byte == 0 || byte != (unsigned char)*name)
			return 0;
	}
	return *name == '\0';
}

/* Returns an owner's id, or "", which tells the server that there is no such owner. */
static const char *id_of(const char *kind, const char *asked, char **table)
{
	for (; table[0] && table[1] && table[2]; table += 3)
		if (strcmp(table[0], kind) == 0 && is_named(asked, table[1]))
			return table[2];
	return "";
}

int main(int argc, char **argv)
{
	int channel = open("/proc/net/rpc/nfs4.nametoid/channel", O_RDWR);
	if (channel < 0 || daemon(0, 0)) {
		perror("map-owners");
		return 1;
	}
	for (;;) {
		struct pollfd waiting = { channel, POLLIN, 0 };
		char question[4096] = { 0 };
		char client[1024], kind[16], name[1024];
		poll(&waiting, 1, -1);
		if (read(channel, question, sizeof question - 1) < 0)
			return 1;
		if (sscanf(question, "%1023s %15s %1023s", client, kind, name) != 3)
			continue;
		long long expiry = time(NULL) + VALID_SECONDS;
		dprintf(channel, "%s %s %s %lld %s\n", client, kind, name, expiry, id_of(kind, name, argv + 1));
	}
}
