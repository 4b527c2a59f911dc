# The kernel with its assertions on, for the tests. `make lint` reads its warnings, which are kept.
# It leaves out the loops that have a level's sizes built in, which are slow to compile.

CHECKED := build/checked
CHECKED_KERNEL := $(CHECKED)/_native.abi3.so
STRICT := -std=gnu11 -O2 -ffp-contract=off -Wall -Wextra -DEHZ_ASSERTS -DEHZ_SHAPES=0 -I$(KERNEL)
CHECKED_OBJECTS := $(patsubst $(KERNEL)/%.c,$(CHECKED)/%.o,$(filter %.c,$(KERNEL_FILES)))

.PHONY: checked-kernel
checked-kernel: | $(BIN)/python
	@$(MAKE) --silent $(if $(findstring jobserver,$(MAKEFLAGS)),,--jobs $(CORES)) $(CHECKED_KERNEL)

$(CHECKED)/%.o: $(KERNEL)/%.c tests/checked_kernel.mk
	@mkdir -p $(@D)
	@$(CC) $(STRICT) -fPIC -fvisibility=hidden -isystem "$(PYTHON_HEADERS)" -MMD -MP -c $< -o $@ \
	    2> $(@:.o=.warnings) || { cat $(@:.o=.warnings); exit 1; }

$(CHECKED_KERNEL): $(CHECKED_OBJECTS)
	@$(CC) -shared $^ -lm -o $@

-include $(CHECKED_OBJECTS:.o=.d)
