/*
 * Usage: list-writers FOLDER
 *
 * Prints the inode number of each file in FOLDER's file system that is open for writing: by a process, such as the
 * file server on behalf of a program on the host, or by an NFS client. It fails if it can't tell.
 */
#include <errno.h>
#include <glob.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

static dev_t device;

static _Noreturn void fail(const char *what)
{
	perror(what);
	exit(1);
}

/* Processes, descriptors and clients come and go while they are looked at. */
static bool has_gone(int error)
{
	return error == ENOENT || error == ESRCH || error == ENOTDIR;
}

static int stops_listing(const char *path, int error)
{
	return !has_gone(error);
}

static void for_each(const char *pattern, void (*visit)(const char *path))
{
	glob_t found;
	int result = glob(pattern, GLOB_NOSORT, stops_listing, &found);
	if (result == GLOB_NOMATCH)
		return;
	if (result)
		fail(pattern);
	for (size_t at = 0; at < found.gl_pathc; at++)
		visit(found.gl_pathv[at]);
	globfree(&found);
}

/* The mode of a descriptor's link says how it was opened. */
static void visit_descriptor(const char *path)
{
	struct stat link, file;
	bool is_there = !lstat(path, &link);
	if (!is_there && !has_gone(errno))
		fail(path);
	if (!is_there || !(link.st_mode & S_IWUSR))
		return;
	/* One that can't be described belongs to a file system that has failed, and FOLDER's has just answered. */
	if (!stat(path, &file) && S_ISREG(file.st_mode) && file.st_dev == device)
		printf("%lu\n", file.st_ino);
}

static FILE *open_in_client(const char *client, const char *name)
{
	char path[256];
	snprintf(path, sizeof path, "%s/%s", client, name);
	FILE *file = fopen(path, "r");
	if (!file && !has_gone(errno))
		fail(path);
	return file;
}

/* The server keeps the open files of a client that has vanished for a day, as a courtesy. */
static bool is_connected(const char *client)
{
	FILE *info = open_in_client(client, "info");
	bool is_confirmed = false;
	for (char line[256]; info && fgets(line, sizeof line, info);)
		is_confirmed |= !strcmp(line, "status: confirmed\n");
	if (info)
		fclose(info);
	return is_confirmed;
}

static void visit_nfs_client(const char *client)
{
	FILE *states = is_connected(client) ? open_in_client(client, "states") : NULL;
	if (!states)
		return;
	char *line = NULL;
	for (size_t room = 0; getline(&line, &room, states) > 0;) {
		const char *place = strstr(line, "superblock: ");
		char access[3];
		unsigned major, minor;
		unsigned long inode;
		if (place && sscanf(line, "- %*s { type: open, access: %2s", access) == 1 && access[1] == 'w' &&
		    sscanf(place, "superblock: \"%x:%x:%lu", &major, &minor, &inode) == 3 && makedev(major, minor) == device)
			printf("%lu\n", inode);
	}
	free(line);
	fclose(states);
}

int main(int argc, char **argv)
{
	struct stat folder;
	if (argc != 2)
		return 2;
	if (stat(argv[1], &folder))
		fail(argv[1]);
	device = folder.st_dev;
	for_each("/proc/[0-9]*/fd/*", visit_descriptor);
	for_each("/proc/fs/nfsd/clients/[0-9]*", visit_nfs_client);
	return fflush(stdout) != 0;
}
