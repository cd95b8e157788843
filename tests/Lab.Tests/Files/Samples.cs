using System.IO.Compression;
using System.Text;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Tests.Files;

/// <summary>Makes users' files in memory.</summary>
internal static class Samples
{
    public static UserFile Text(string text, ReadOptions? options = null, string name = "sample") =>
        Bytes(Encoding.UTF8.GetBytes(text), options, name);

    public static UserFile Bytes(byte[] bytes, ReadOptions? options = null, string name = "sample") =>
        UserFile.From(new MemoryStream(bytes), name, options);

    /// <summary>A file that an earlier version wrote, which every later one must still open.</summary>
    public static UserFile Stored(string name) => UserFile.From(typeof(Samples).Assembly.GetManifestResourceStream(name)!, name);

    public static ReadOptions Columns(params (string Role, string Header)[] columns) => new() { Columns = columns.ToDictionary() };

    public static byte[] Gzip(byte[] bytes)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Optimal))
        {
            gzip.Write(bytes);
        }

        return packed.ToArray();
    }

    public static void AssertRefused(string expected, Func<object> read, Refusal refusal = Refusal.BadInput)
    {
        var error = Assert.Throws<OverlayException>(read);
        Assert.Contains(expected, error.Message);
        Assert.Equal(refusal, error.Refusal);
    }
}
