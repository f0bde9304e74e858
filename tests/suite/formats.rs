//! Every format of points and of polygons gives what the plain file gives.
