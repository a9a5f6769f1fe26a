"""Networks are read and written as BIF, Hugin NET, GeNIe XDSL and XMLBIF.

pgmpy 1.1 has readers and writers for these, but its NET reader fails on files saved by Hugin, its
XDSL reader cannot tell an influence diagram, and none says where a file is wrong.
"""
