/* A small library for each input, so that an input alone reproduces what it found. */
#include "fuzz.h"

#include "vsmc/commands.h"

#include <stdlib.h>

static const char *dir;

static const struct config *settings_of(uint8_t variant)
{
    static const char *const profiles[] = {"generic", "scalar", "tl4000", "sl150"};
    static const char *const states[] = {"ssc", "attached-changer", "persistent", "ssc"};
    static struct config *configs[UINT8_MAX + 1];
    if (configs[variant])
        return configs[variant];
    AUTO_FREE char *text = xprintf(
        "library = { profile = \"%s\"; slots = 6; mailslots = 2; magazine_size = 3; };"
        "drive = { prevent_states = \"%s\"; model = \"%s\"; };"
        "cleaning = { auto = %s; after_loads = 2; };"
        "store = { sync = \"never\"; };"
        "iscsi = { listen = \"%s\"; name = \"iqn.2026-12.test.vsmc:t\"; %s };"
        "cartridges = ({ barcode = \"DAT001L8\"; drive = 0; capacity = \"64K\"; },"
        "  { barcode = \"WRM001L8\"; drive = 1; capacity = \"8K\"; worm = true; },"
        "  { barcode = \"DAT002L7\"; slot = 1; count = 2; capacity = \"4K\"; },"
        "  { barcode = \"CLN001L1\"; slot = 6; uses = 1; });",
        profiles[variant & 3], states[variant >> 2 & 3],
        get_bit(variant, 4) ? "ibm-lto9" : "ibm-lto8", get_bit(variant, 5) ? "true" : "false",
        variant & WITH_PORTAL ? "127.0.0.1:0" : "",
        get_bit(variant, 6) ? "chap_user = \"user\"; chap_secret = \"for fuzzing only\";" : "");
    struct error error;
    configs[variant] = config_load(&(struct config_source){"fuzz.conf", text}, &error);
    if (!configs[variant])
        broken("%s", error.text);
    return configs[variant];
}

static struct daemon *open_library(uint8_t variant)
{
    struct error error;
    struct daemon *daemon = daemon_open(settings_of(variant), dir, DAEMON_START, &error);
    if (!daemon)
        broken("the library doesn't open: %s", error.text);
    return daemon;
}

struct daemon *small_library(uint8_t variant)
{
    dir = scratch_folder();
    return open_library(variant);
}

struct daemon *listening_library(uint8_t variant)
{
    struct error error;
    dir = scratch_folder();
    struct daemon *daemon =
        daemon_serve(settings_of(variant), dir,
                     &(struct daemon_owner){.answer = command_answer, .starter = -1}, &error);
    if (!daemon)
        broken("%s", error.text);
    return daemon;
}

char *ask(struct daemon *daemon, const char *request)
{
    char *answer = NULL;
    size_t size;
    struct error error;
    FILE *out = xmemstream(&answer, &size);
    command_answer(daemon, request, strlen(request), -1, -1, out, &error);
    fclose(out);
    return answer;
}

/* A restart does all this, which may let an auto-clean run that was waiting. */
static char *list_cartridges(struct daemon *daemon)
{
    free(ask(daemon, "{\"do\": \"door\", \"words\": [\"close\"]}"));
    free(ask(daemon, "{\"do\": \"magazine\", \"words\": [\"1\", \"insert\"]}"));
    free(ask(daemon, "{\"do\": \"magazine\", \"words\": [\"2\", \"insert\"]}"));
    free(ask(daemon, "{\"do\": \"drive\", \"words\": [\"0\", \"online\"]}"));
    free(ask(daemon, "{\"do\": \"drive\", \"words\": [\"1\", \"online\"]}"));
    free(ask(daemon, "{\"do\": \"reset\", \"words\": [\"power\"]}"));
    return ask(daemon, "{\"do\": \"cartridge-list\"}");
}

void close_and_compare(struct daemon *daemon, uint8_t variant)
{
    AUTO_FREE char *before = list_cartridges(daemon);
    daemon_close(daemon);
    daemon = open_library(variant);
    AUTO_FREE char *after = ask(daemon, "{\"do\": \"cartridge-list\"}");
    daemon_close(daemon);
    if (strcmp(before, after) != 0)
        broken("a restart changed the cartridges from %s to %s", before, after);
}
