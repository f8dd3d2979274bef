"""What the workers tell of themselves, and the status page that sums it up."""
