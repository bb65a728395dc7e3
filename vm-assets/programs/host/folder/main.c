/*
 * poolbar-folder is the host's end of a protected folder's backup. It builds on Linux and on a Mac.
 *
 *   poolbar-folder send FOLDER [OPTION VALUE]...   plans a run, waits for a line of input, and writes the stream
 *   poolbar-folder sample FOLDER --index FILE      writes a stream of unchanged files, to compare with their copies
 *   poolbar-folder disk FOLDER                     reports its file system
 *   poolbar-folder unpack-attributes FOLDER        turns `._` files back into attributes
 *
 *   --index FILE      what the copy's last snapshot holds. Without it and a listing, the copy is empty
 *   --listing FILE    the guest's listing of a copy that may differ from the index
 *   --snapshot FILE   its listing of the last snapshot
 *   --save FILE       where the new index goes
 *   --exclude PATTERN, --own PATH   what is left out
 *   --max-name BYTES, --attributes native|sidecar
 *
 * All else that it has to say goes to standard error (see base.h).
 */
#include "read/apple-double.h"
#include "read/disk.h"
#include "read/patterns.h"
#include "read/source.h"
#include "sample.h"
#include "send.h"

static struct tree saved, listing, snapshot;
static const char *save_path;

static void load_or_fail(struct tree *tree, const char *path)
{
	errno = EILSEQ;
	if (!load_tree(tree, path))
		fail(path);
}

static bool take_option(const char *option, const char *value)
{
	if (!strcmp(option, "--index")) {
		if (!load_tree(&saved, value)) {
			report("lost-index", "", value);
			exit(1);
		}
	} else if (!strcmp(option, "--listing")) {
		load_or_fail(&listing, value);
	} else if (!strcmp(option, "--snapshot")) {
		load_or_fail(&snapshot, value);
	} else if (!strcmp(option, "--save")) {
		save_path = value;
	} else if (!strcmp(option, "--exclude")) {
		add_pattern(value);
	} else if (!strcmp(option, "--own")) {
		leave_out_own(value);
	} else if (!strcmp(option, "--max-name")) {
		source.max_name_bytes = atoi(value);
	} else if (!strcmp(option, "--attributes")) {
		source.has_sidecars = !strcmp(value, "sidecar");
	} else {
		return false;
	}
	return true;
}

static struct tree *tree_of_copy(void)
{
	if (size_of(&listing) > 0) {
		adopt_listing(&listing, &snapshot, &saved);
		return &listing;
	}
	if (size_of(&saved) == 0)
		add_entry(&saved, NONE, "", (struct facts){ .metadata.mode = S_IFDIR }, DOUBTFUL);
	return &saved;
}

static void send_folder(void)
{
	report_disk(source.path);
	scan_source();
	struct plan plan = make_plan(tree_of_copy(), &source.tree);
	report_number("planned", report_plan(&plan));
	if (!save_path || getchar() == EOF)
		return;
	send_plan(&plan);
	int fd = open(save_path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
	if (fd < 0 || !save_tree(&source.tree, fd) || close(fd))
		report("unsaved", strerror(errno), save_path);
}

int main(int argc, char **argv)
{
	if (argc < 3 || argc % 2 == 0)
		return 2;
	allow_many_descriptors();
	for (int word = 3; word < argc; word += 2)
		if (!take_option(argv[word], argv[word + 1]))
			return 2;
	if (!strcmp(argv[1], "unpack-attributes")) {
		unpack_sidecars(argv[2]);
		return 0;
	}
	open_source(argv[2]);
	if (!strcmp(argv[1], "send"))
		send_folder();
	else if (!strcmp(argv[1], "sample") && size_of(&saved) > 0)
		send_sample(&saved);
	else if (!strcmp(argv[1], "disk"))
		report_disk(argv[2]);
	else
		return 2;
	return 0;
}
