#include "patterns.h"

#include <fnmatch.h>

struct pattern {
	char **segments;
	int count;
	bool takes_back, is_for_folders, is_anchored;
};

static struct buffer patterns;

void add_pattern(const char *given)
{
	struct pattern pattern = { .takes_back = *given == '!' };
	size_t length = strlen(given + pattern.takes_back);
	char *text = memcpy(allocate(length, 1), given + pattern.takes_back, length);
	while (length > 0 && strchr(" \r", text[length - 1]) && !(length > 1 && text[length - 2] == '\\'))
		text[--length] = 0;
	for (; length > 0 && text[length - 1] == '/'; pattern.is_for_folders = true)
		text[--length] = 0;
	pattern.is_anchored = strchr(text, '/');
	pattern.segments = allocate(length, sizeof *pattern.segments);
	for (char *segment = strtok(text, "/"); segment; segment = strtok(NULL, "/"))
		pattern.segments[pattern.count++] = segment;
	if (pattern.count > 0 && *given != '#')
		append(&patterns, &pattern, sizeof pattern);
}

/* Whether a pattern's first `count` segments match the path of a folder. */
static bool matches_folder(const struct pattern *pattern, int count, const struct tree *tree, uint32_t folder)
{
	if (count == 0)
		return folder == TOP || !pattern->is_anchored;
	const char *segment = pattern->segments[count - 1];
	if (strcmp(segment, "**"))
		return folder != TOP && !fnmatch(segment, name_of(tree, folder), 0) &&
		       matches_folder(pattern, count - 1, tree, at(tree, folder)->parent);
	for (; !matches_folder(pattern, count - 1, tree, folder); folder = at(tree, folder)->parent)
		if (folder == TOP)
			return false;
	return true;
}

static bool matches(const struct pattern *pattern, const struct tree *tree, uint32_t folder, const char *name)
{
	const char *last = pattern->segments[pattern->count - 1];
	/* At the end, ** stands for any name at any depth. */
	if (!strcmp(last, "**"))
		return matches_folder(pattern, pattern->count, tree, folder);
	return !fnmatch(last, name, 0) && matches_folder(pattern, pattern->count - 1, tree, folder);
}

bool is_excluded(const struct tree *tree, uint32_t folder, const char *name, bool is_folder)
{
	const struct pattern *all = (const struct pattern *)patterns.bytes;
	for (size_t left = patterns.length / sizeof *all; left > 0; left--) {
		const struct pattern *pattern = &all[left - 1];
		if ((is_folder || !pattern->is_for_folders) && matches(pattern, tree, folder, name))
			return !pattern->takes_back;
	}
	return false;
}
