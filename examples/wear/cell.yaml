cell: lfp
