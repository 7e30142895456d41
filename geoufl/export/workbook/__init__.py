"""Plans and sweeps as Excel workbooks. Importing a module of this package may load XlsxWriter."""
