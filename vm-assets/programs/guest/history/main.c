/*
 * The `snapshot` program reads snapshots through detached mounts: no helper process runs, no mount lingers, and
 * no path leaves the snapshot.
 *
 *   snapshot run SNAPSHOT FOLDER COMMAND...   runs COMMAND in a folder of the snapshot
 *   snapshot enter TOP FOLDER COMMAND...      the same in the dataset that is mounted at TOP
 *   snapshot versions PATH                    prints each interval in which PATH stayed the same
 *   snapshot names FOLDER TEXT                prints each interval in which a name below FOLDER may hold TEXT
 *   snapshot changes FOLDER DEPTH             prints the intervals of the files that were not always the same
 *
 * The last three read one dataset's snapshots as input lines, oldest first. Its mounted folder may follow.
 */
#include "../lib/open-beneath.h"
#include "../lib/snapshot-mount.h"
#include "sources.h"
#include "versions.h"
#include "walk.h"

static _Noreturn void run(int root, const char *source, const char *path, char **command)
{
	if (root < 0)
		fail(source);
	int folder = open_beneath(root, path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
	if (folder < 0 || fchdir(folder))
		fail(path);
	execvp(command[0], command);
	fail(command[0]);
}

int main(int argc, char **argv)
{
	if (argc >= 5 && !strcmp(argv[1], "run"))
		run(mount_snapshot(argv[2]), argv[2], argv[3], argv + 4);
	if (argc >= 5 && !strcmp(argv[1], "enter"))
		run(open(argv[2], O_PATH | O_DIRECTORY | O_CLOEXEC), argv[2], argv[3], argv + 4);
	if (argc < 3)
		return 2;
	read_sources();
	if (argc == 3 && !strcmp(argv[1], "versions"))
		print_versions(argv[2]);
	else if (argc == 4 && !strcmp(argv[1], "names"))
		print_names(argv[2], argv[3]);
	else if (argc == 4 && !strcmp(argv[1], "changes"))
		print_changes(argv[2], atoi(argv[3]));
	else
		return 2;
	return fflush(stdout) != 0;
}
