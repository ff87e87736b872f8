/* The bearer token that each API request must carry. It is stored in the state directory, so that
 * an open page goes on working after a restart. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { DIGITS = HTTP_TOKEN_SIZE - 1 };

static bool draw(const struct state_dir *dir, int fd, char token[HTTP_TOKEN_SIZE],
                 struct error *error)
{
    uint8_t secret[DIGITS / 2];
    random_bytes(secret, sizeof secret);
    for (size_t i = 0; i < sizeof secret; i++)
        text_format(token + 2 * i, 3, "%02x", secret[i]);
    return pwrite_all(fd, token, DIGITS, 0) ||
           FAIL(error, "can't write %s/" TOKEN_FILE ": %s", dir->path, strerror(errno));
}

bool http_token_load(const struct state_dir *dir, char token[HTTP_TOKEN_SIZE], struct error *error)
{
    struct stat status;
    AUTO_CLOSE int fd =
        openat(dir->fd, TOKEN_FILE, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (fd < 0 || fstat(fd, &status) != 0)
        return FAIL(error, "can't open %s/" TOKEN_FILE ": %s", dir->path, strerror(errno));
    token[DIGITS] = '\0';
    bool ours = S_ISREG(status.st_mode) && status.st_uid == geteuid();
    if (ours && status.st_size > 0)
        ours = status.st_size <= DIGITS + 1 && pread_all(fd, token, DIGITS, 0) &&
               strspn(token, "0123456789abcdef") == DIGITS;
    if (!ours)
        return FAIL(error,
                    "%s/" TOKEN_FILE
                    " is damaged, or is another user's; remove it, and a new token is drawn",
                    dir->path);
    return state_dir_set_mode(dir, TOKEN_FILE, 0660, error) &&
           (status.st_size > 0 || draw(dir, fd, token, error));
}
