/* What others in the guest do to files: commands, restores, NFS clients, the server of another mount. */
#pragma once

/* Marks what the host must forget for all changes so far. */
void mark_changes(void);
