# From a folder of files to a table of files by models, and a figure of their regret.
#
#     make -f examples/Makefile CORPUS=sample_data MODELS='bayes fixed-share' OUT=results
#
# make cannot follow names with spaces in them.

CORPUS ?= $(error name a folder of files: make CORPUS=dir)
MODELS ?= fixed-share learned-rate switch-distribution bayes
OUT ?= results
EHMMZIP ?= ehmmzip

FILES := $(sort $(shell find $(CORPUS) -type f ! -name '.*'))
ifeq ($(FILES),)
$(error $(CORPUS) has no files)
endif
REPORT := $(EHMMZIP) report $(MODELS:%=--model %) $(FLAGS)

.PHONY: all FORCE
all: $(OUT)/table.txt $(OUT)/regret.pdf $(OUT)/curves.csv

# One run makes all three: the % tells make so. If a file fails, ehmmzip writes none of them.
%/table.txt %/regret.pdf %/curves.csv: $(FILES) %/command
	$(REPORT) -o $*/table.txt --figure $*/regret.pdf --curves $*/curves.csv -- $(FILES)

# This file changes when the models, the flags or the list of files do.
$(OUT)/command: FORCE
	@mkdir -p $(OUT)
	@echo $(REPORT) $(FILES) | cmp -s - $@ || echo $(REPORT) $(FILES) > $@
