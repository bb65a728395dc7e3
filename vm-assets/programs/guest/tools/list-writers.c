/*
 * list-writers prints the inode number of each file in FOLDER's file system that is open for writing.
 *
 * Usage: list-writers FOLDER
 *
 * A writer is an NFS client or a process, such as the file server on behalf of a program on the host. The program fails
 * if it can't check them all.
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

/* Whether an error means that a process, descriptor or client ended during the scan. */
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

/* Prints a descriptor's file if it is open for writing, which the mode of its link in /proc shows. */
static void visit_descriptor(const char *path)
{
	struct stat link, file;
	bool is_there = !lstat(path, &link);
	if (!is_there && !has_gone(errno))
		fail(path);
	if (!is_there || !(link.st_mode & S_IWUSR))
		return;
	/* If stat fails, the file is on a failed file system. That is not FOLDER's, which has just answered. */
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

/* Whether an NFS client is still connected. The server keeps a vanished client's files open for a day. */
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
