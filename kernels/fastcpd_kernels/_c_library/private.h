/* What the library's own files share. */
#include <stddef.h>
#include <stdint.h>

/* Everything but the header's functions is hidden, and has a prefix that clashes with nothing. */
#define PRIVATE(name) fastcpd_private_##name

/* Frees what the kernel that has just returned still holds. Says if any allocation failed. */
int PRIVATE(release)(void);
