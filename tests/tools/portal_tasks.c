/* portal_tasks URL SCENE
 *
 * Host a prevents removal and sends a REWIND to the loaded drive 0, which a fault rule must hang
 * (or, for the scene "drop", drop). SCENE says what then ends it. */
#include "support/initiator.h"

enum { CHANGER, DRIVE, OTHER_DRIVE };

static struct initiator a = {.host = "a"}, b = {.host = "b"};
static struct exchange hung;

static const struct scene {
    const char *name;
    struct initiator *sender;
    enum iscsi_task_mgmt_funcs function;
    const char *next; /* what a's next command on the drive meets */
} scenes[] = {
    {"abort-task", &a, ISCSI_TM_ABORT_TASK, "GOOD"},
    {"abort-task-set", &a, ISCSI_TM_ABORT_TASK_SET, "GOOD"},
    {"clear-task-set", &a, ISCSI_TM_CLEAR_TASK_SET, "GOOD"},
    {"lun-reset", &a, ISCSI_TM_LUN_RESET, "6/29/03"},
    {"warm-reset", &a, ISCSI_TM_TARGET_WARM_RESET, "6/29/02"},
    {"clear-task-set-by-b", &b, ISCSI_TM_CLEAR_TASK_SET, "GOOD"},
    {"lun-reset-by-b", &b, ISCSI_TM_LUN_RESET, "6/29/03"},
};

static struct exchange test_unit(struct initiator *host, unsigned lun)
{
    return initiator_transfer(host, lun, CDB(OP_TEST_UNIT_READY), DATA_NONE, NULL, 0);
}

static void manage(struct initiator *host, unsigned lun, enum iscsi_task_mgmt_funcs function,
                   unsigned expected)
{
    unsigned response =
        initiator_manage(host, lun, function, function == ISCSI_TM_ABORT_TASK ? &hung : NULL);
    initiator_require(response == expected, "function %u on LUN %u gave %u, not %u", function, lun,
                      response, expected);
}

static void others_answer_meanwhile(void)
{
    uint8_t data[36];
    expect(initiator_command(&a, CHANGER, CDB(OP_TEST_UNIT_READY)), "GOOD");
    expect(initiator_command(&a, OTHER_DRIVE, CDB(OP_TEST_UNIT_READY)), "2/3A/00");
    expect(initiator_transfer(&a, DRIVE, CDB(OP_INQUIRY, 0, 0, 0, 36), DATA_IN, data, 36), "GOOD");
    expect(initiator_command(&b, DRIVE, CDB(OP_TEST_UNIT_READY)), "GOOD");
    manage(&b, DRIVE, ISCSI_TM_ABORT_TASK_SET, ISCSI_TMR_FUNC_COMPLETE);
    manage(&a, OTHER_DRIVE, ISCSI_TM_LUN_RESET, ISCSI_TMR_FUNC_COMPLETE);
    manage(&a, 9, ISCSI_TM_LUN_RESET, ISCSI_TMR_LUN_DOES_NOT_EXIST);
    manage(&a, DRIVE, ISCSI_TM_CLEAR_ACA, ISCSI_TMR_TMF_NOT_SUPPORTED);
    initiator_require(!hung.done, "the command should still hang, but gave %s", hung.outcome);
}

static void play(const struct scene *scene)
{
    others_answer_meanwhile();
    manage(scene->sender, DRIVE, scene->function, ISCSI_TMR_FUNC_COMPLETE);
    if (scene->sender == &b) {
        initiator_finish(&a, &hung);
        expect(hung, "TASK ABORTED");
    }
    expect(test_unit(&a, DRIVE), scene->next);
    if (scene->sender == &a) { /* SAM-5 5.6: its own host gets no status for it */
        manage(&a, DRIVE, ISCSI_TM_ABORT_TASK, ISCSI_TMR_TASK_DOES_NOT_EXIST);
        initiator_require(!hung.done, "the aborted command gave %s", hung.outcome);
    }
}

static void lose_host(bool by_rule)
{
    if (by_rule) {
        initiator_finish(&a, &hung);
        expect(hung, "LOST");
    } else {
        others_answer_meanwhile();
        expect(initiator_command(&b, DRIVE, CDB(OP_LOAD_UNLOAD)), "5/53/02");
    }
    initiator_vanish(&a);
    initiator_login(&a);
    expect(test_unit(&a, DRIVE), "6/29/07");
    expect(initiator_command(&b, DRIVE, CDB(OP_LOAD_UNLOAD)), "GOOD");
}

int main(int count, char **arguments)
{
    initiator_require(count == 3, "usage: portal_tasks URL SCENE");
    const char *name = arguments[2];
    a.url = b.url = arguments[1];
    initiator_login(&a);
    initiator_login(&b);
    expect(initiator_command(&a, DRIVE, CDB(OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, 1)), "GOOD");
    initiator_start(&a, &hung, DRIVE, CDB(OP_REWIND), DATA_NONE, NULL, 0);
    FOR_EACH (scene, scenes) {
        if (strcmp(scene->name, name) == 0) {
            play(scene);
            return 0;
        }
    }
    initiator_require(!strcmp(name, "drop") || !strcmp(name, "vanish"), "no scene %s", name);
    lose_host(strcmp(name, "drop") == 0);
    return 0;
}
