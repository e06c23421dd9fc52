"""The shape of every file. These structs load the files and describe them to editors."""
