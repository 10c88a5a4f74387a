"""The suites of ``crowd-tracker benchmark``. Each module's ``run`` returns Markdown."""
