"""What has been released, and the checks that nothing in it is removed or narrowed."""
