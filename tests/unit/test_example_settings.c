/* conf/vsmc.conf promises that each of its settings is at its default. Run this from the top of the
 * checkout. */
#include "support/changer.h"

static char *read_example(struct rig *rig)
{
    char *text = text_file_read("conf/vsmc.conf", MIB, &rig->error);
    if (!text)
        fail_msg("%s", rig->error.text);
    return text;
}

/* What loading the settings gives, without the pointers to memory of its own. */
static void load_values(struct rig *rig, const char *text, struct config *values)
{
    struct config *config = config_load(&(struct config_source){"vsmc.conf", text}, &rig->error);
    if (!config)
        fail_msg("%s", rig->error.text);
    else
        memcpy(values, config, sizeof *values);
    config_free(config);
    values->initial_cartridges = NULL;
    memset(&values->pool, 0, sizeof values->pool);
}

/* Every field is compared, as most settings show nowhere in an idle library. */
static void expect_default_values(struct rig *rig, const char *text)
{
    static struct config defaults;
    static struct config example;
    load_values(rig, "", &defaults);
    load_values(rig, text, &example);
    assert_memory_equal(&example, &defaults, sizeof defaults);
}

/* Takes the # from each line, from the one that starts with `first` to the one with `last`. */
static void uncomment(char *text, const char *first, const char *last)
{
    char *line = strstr(text, first);
    const char *end = line ? strstr(line, last) : NULL;
    assert_non_null(end);
    for (; line && line <= end; line = strchr(line, '\n') + 1) {
        assert_int_equal(*line, '#');
        *line = ' ';
    }
}

static void the_example_settings_are_the_defaults(void **state)
{
    AUTO_FREE char *text = read_example(*state);
    expect_default_values(*state, text);
}

static void so_are_the_addresses_and_the_prevention_in_its_comments(void **state)
{
    AUTO_FREE char *text = read_example(*state);
    uncomment(text, "# first_robot", "# first_robot");
    uncomment(text, "# prevent = {", "# };");
    expect_default_values(*state, text);
}

/* The loaded settings leave these open, so the libraries that they make are compared. */
static void so_are_the_names_and_the_cartridges_in_its_comments(void **state)
{
    enum { INQUIRY_SIZE = 36 };
    const uint8_t *inquiry = CDB(OP_INQUIRY, 0, 0, BE16(INQUIRY_SIZE));
    uint8_t names[INQUIRY_SIZE];
    AUTO_FREE char *text = read_example(*state);
    uncomment(text, "# vendor", "# vendor");
    uncomment(text, "# cartridges = (", "# );");

    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "status"));
    AUTO_FREE char *slots = json_dumps(json_object_get(rig->answer, "slots"), 0);
    assert_non_null(strstr(slots, "CLN001L1"));
    memcpy(names, send_cdb(rig, A, CHANGER, inquiry).data, sizeof names);

    rig = rig_start_anew(state, text);
    expect_done(operate(rig, "status"));
    AUTO_FREE char *example = json_dumps(json_object_get(rig->answer, "slots"), 0);
    assert_string_equal(example, slots);
    struct result result = send_cdb(rig, A, CHANGER, inquiry);
    expect_good(result);
    assert_memory_equal(result.data, names, sizeof names);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_example_settings_are_the_defaults),
        RIG_TEST(so_are_the_addresses_and_the_prevention_in_its_comments),
        RIG_TEST(so_are_the_names_and_the_cartridges_in_its_comments),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
