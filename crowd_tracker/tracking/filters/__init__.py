"""The paper's filters, which estimate each crowd's rectangle."""
