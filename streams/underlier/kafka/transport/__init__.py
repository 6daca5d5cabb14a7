"""What aiokafka lacks on a real cluster, put underneath it so that Faust's consumer has it too.

Like `aiokafka_patches`, this reaches inside aiokafka, and so holds it to one minor version.
"""
