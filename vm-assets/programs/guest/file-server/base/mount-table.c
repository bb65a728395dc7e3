#include "mount-table.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

static const char MOUNTINFO[] = "/proc/self/mountinfo";

/* Decodes a field in place. The kernel writes a space, and a few other bytes, as a backslash and three octal digits. */
static char *unescape(char *text)
{
	char *to = text;
	for (const char *from = text; *from; to++) {
		if (*from == '\\' && strspn(from + 1, "01234567") >= 3) {
			*to = (from[1] - '0') << 6 | (from[2] - '0') << 3 | (from[3] - '0');
			from += 4;
		} else {
			*to = *from++;
		}
	}
	*to = 0;
	return text;
}

/* Parses one line: ID PARENT MAJOR:MINOR ROOT PATH OPTIONS... - TYPE SOURCE OPTIONS */
static bool parse_line(char *line, struct dataset_mount *mount)
{
	char *rest = strstr(line, " - ");
	if (!rest)
		return false;
	*rest = 0;
	rest += strlen(" - ");
	const char *type = strsep(&rest, " ");
	bool is_volume = !strcmp(type, "fuse.volume") || !strcmp(type, "fuse.disk");
	if (!rest || (!is_volume && strcmp(type, "zfs")))
		return false;
	char *fields[5];
	for (int index = 0; index < 5; index++)
		fields[index] = strsep(&line, " ");
	char *dataset = strsep(&rest, " ");
	unsigned major, minor;
	if (!fields[4] || !rest || sscanf(fields[2], "%u:%u", &major, &minor) != 2)
		return false;
	if (!is_volume && strchr(dataset, '@') && strstr(fields[4], "/.zfs/snapshot/"))
		return false;
	*mount = (struct dataset_mount){
		.device = makedev(major, minor),
		.path = unescape(fields[4]),
		.dataset = unescape(dataset),
		.ignores_case = strstr(rest, "caseinsensitive") != NULL,
	};
	return true;
}

struct mount_table mount_table_parse(char *text)
{
	size_t lines = 1;
	for (const char *at = text; *at; at++)
		lines += *at == '\n';
	struct mount_table table = { .text = text, .mounts = calloc(lines, sizeof *table.mounts) };
	for (char *line; table.mounts && (line = strsep(&text, "\n"));)
		table.count += parse_line(line, &table.mounts[table.count]);
	return table;
}

struct mount_table mount_table_read(void)
{
	char *text = NULL;
	size_t room = 0;
	FILE *file = fopen(MOUNTINFO, "re");
	bool was_read = file && getdelim(&text, &room, 0, file) > 0;
	if (!was_read)
		perror(MOUNTINFO);
	if (file)
		fclose(file);
	return was_read ? mount_table_parse(text) : (struct mount_table){ .text = text };
}

void mount_table_free(struct mount_table *table)
{
	free(table->text);
	free(table->mounts);
	*table = (struct mount_table){ 0 };
}

int mount_table_watch(void)
{
	return open(MOUNTINFO, O_RDONLY | O_CLOEXEC);
}
