#include "groups.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../../shared/clock.h"

enum { REMEMBERED = 16, FRESH_MICROSECONDS = 100000 };

struct caller {
	pid_t pid;
	uid_t uid;
	int64_t read_at;
	uint32_t count, groups[MAX_GROUPS];
};

static void parse_groups(const char *text, struct caller *caller)
{
	while (caller->count < MAX_GROUPS) {
		char *end;
		unsigned long group = strtoul(text, &end, 10);
		if (end == text)
			return;
		caller->groups[caller->count++] = group;
		text = end;
	}
}

/* Reads a caller's groups from /proc. A process that has ended or is hidden gets none, and so no rights from them. */
static void read_groups(struct caller *caller)
{
	static const char LABEL[] = "Groups:";
	char path[64];
	snprintf(path, sizeof path, "/proc/%d/status", caller->pid);
	FILE *status = fopen(path, "re");
	if (!status)
		return;
	char *line = NULL;
	size_t room = 0;
	while (getline(&line, &room, status) > 0)
		if (!strncmp(line, LABEL, strlen(LABEL)))
			parse_groups(line + strlen(LABEL), caller);
	free(line);
	fclose(status);
}

uint32_t groups_of(pid_t pid, uid_t uid, uint32_t groups[MAX_GROUPS])
{
	static struct caller recent[REMEMBERED];
	if (uid == 0 || pid <= 0)
		return 0;
	struct caller *caller = &recent[pid % REMEMBERED];
	int64_t now = microseconds_now();
	if (caller->pid != pid || caller->uid != uid || now - caller->read_at > FRESH_MICROSECONDS) {
		*caller = (struct caller){ .pid = pid, .uid = uid, .read_at = now };
		read_groups(caller);
	}
	memcpy(groups, caller->groups, caller->count * sizeof *groups);
	return caller->count;
}
