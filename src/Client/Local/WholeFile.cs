using OrleansOverlay.Grains;

namespace OrleansOverlay.Client.Local;

/// <summary>Replaces a file so that a reader, also after a power cut, finds the whole old one or the whole new one.</summary>
internal static class WholeFile
{
    /// <param name="draft">The new contents, in a closed file of the same folder.</param>
    public static void Replace(string path, string draft)
    {
        using (var written = File.OpenHandle(draft, access: FileAccess.Write))
        {
            RandomAccess.FlushToDisk(written);
        }

        File.Move(draft, path, overwrite: true);
        FolderLabel.SyncFolder(Path.GetDirectoryName(Path.GetFullPath(path))!);
    }
}
