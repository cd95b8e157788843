using System.IO.Compression;

namespace OrleansOverlay.Lab.Files;

/// <summary>Unpacks gzip within the size limit, and names the other packed formats when it refuses them.</summary>
internal static class Packing
{
    private static readonly (byte[] Magic, string Advice)[] Unreadable =
    [
        ([0x50, 0x4b, 3, 4], "it is a zip archive or a workbook; unpack it, or save the sheet as CSV"),
        ([0xd0, 0xcf, 0x11, 0xe0], "it is an Excel workbook; save the sheet as CSV"),
        ([0xfd, 0x37, 0x7a, 0x58], "it is packed with xz; unpack it, or use gzip"),
        ([0x28, 0xb5, 0x2f, 0xfd], "it is packed with zstd; unpack it, or use gzip"),
        ([.. "BZh91AY"u8], "it is packed with bzip2; unpack it, or use gzip"),
    ];

    private static ReadOnlySpan<byte> EndMark => "\0the end\0"u8;

    public static Func<Stream> Unpack(UserFile file, Func<Stream> open)
    {
        using var stream = open();
        var head = new byte[8];
        stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false);
        if (Array.Find(Unreadable, format => head.AsSpan().StartsWith(format.Magic)).Advice is { } advice)
        {
            throw file.Error(advice);
        }

        if (head is not [0x1f, 0x8b, ..])
        {
            return open;
        }

        stream.Position = 0;
        var bytes = Gunzip(file, Buffer(stream, file.Name));
        return () => new MemoryStream(bytes, 0, bytes.Length - EndMark.Length, writable: false);
    }

    public static MemoryStream Buffer(Stream stream, string name)
    {
        var bytes = new MemoryStream();
        Copy(stream, bytes, name);
        return bytes;
    }

    private static byte[] Gunzip(UserFile file, MemoryStream packed)
    {
        // GZipStream reads a file that was cut short without complaint. A last member of our own comes out only if the rest is whole.
        using (var last = new GZipStream(packed, CompressionLevel.Fastest, leaveOpen: true))
        {
            last.Write(EndMark);
        }

        var damaged = file.Error("the gzip data is damaged or cut short; fetch or pack the file again");
        try
        {
            // Measuring first means that a bomb is refused without taking any memory.
            var bytes = new byte[UnpackInto(Stream.Null)];
            UnpackInto(new MemoryStream(bytes));
            return bytes.AsSpan().EndsWith(EndMark) ? bytes : throw damaged;
        }
        catch (InvalidDataException)
        {
            throw damaged;
        }

        long UnpackInto(Stream output)
        {
            packed.Position = 0;
            using var gzip = new GZipStream(packed, CompressionMode.Decompress, leaveOpen: true);
            return Copy(gzip, output, file.Name);
        }
    }

    private static long Copy(Stream from, Stream to, string name)
    {
        var (buffer, total) = (new byte[1 << 16], 0L);
        for (int count; (count = from.Read(buffer)) > 0; to.Write(buffer, 0, count))
        {
            if ((total += count) > FileLimits.MaxUnpackedBytes)
            {
                throw new OverlayException(
                    Refusal.TooLarge,
                    $"{name}: packed or piped input is limited to {FileLimits.MaxUnpackedBytes >> 30} GiB; use a plain file");
            }
        }

        return total;
    }
}
