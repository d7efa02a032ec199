"""Cut readings into windows and measure each one."""
