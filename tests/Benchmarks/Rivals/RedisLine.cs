using System.Buffers;
using System.Buffers.Text;
using System.Net;
using System.Net.Sockets;
using System.Text;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Benchmarks;

/// <summary>
/// One connection to Redis, for one caller at a time. The usual client shares a connection among its callers and so cannot give
/// each its own WAIT. This does the least that a client can, and leaves Redis more of the machine.
/// </summary>
internal sealed class RedisLine : ILoadTarget, IDisposable
{
    private readonly Socket socket = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
    private readonly ArrayBufferWriter<byte> commands = new();
    private readonly byte[] replies = new byte[1 << 16];
    private readonly byte[] waitForReplicas;
    private int start;
    private int end;

    /// <param name="synced">Whether a write waits until all three have synced it, or only until the replicas have it.</param>
    public RedisLine(int port, bool synced)
    {
        waitForReplicas = synced
            ? [.. "*4\r\n$7\r\nWAITAOF\r\n$1\r\n1\r\n$1\r\n2\r\n$1\r\n0\r\n"u8]
            : [.. "*3\r\n$4\r\nWAIT\r\n$1\r\n2\r\n$1\r\n0\r\n"u8];
        socket.Connect(IPAddress.Loopback, port);
    }

    public async ValueTask<Versioned?> Get(string key)
    {
        Add(key, null);
        await Send(wait: false);
        return await Reply() is { } value ? new Versioned(value, 0) : null;
    }

    public async ValueTask<WriteResult> Put(string key, byte[] value)
    {
        Add(key, value);
        await Send(wait: true);
        await Reply();
        await Reply();
        return new WriteResult(Verdict.Done, 0);
    }

    /// <summary>Adds a SET to the pipeline, or a GET if there is no value.</summary>
    public void Add(string key, byte[]? value)
    {
        commands.Write(value is null ? "*2\r\n$3\r\nGET\r\n"u8 : "*3\r\n$3\r\nSET\r\n"u8);
        Span<byte> text = stackalloc byte[key.Length];
        AddArgument(text[..Encoding.ASCII.GetBytes(key, text)]);
        if (value is not null)
        {
            AddArgument(value);
        }
    }

    /// <param name="wait">Whether to end with a WAIT for both replicas.</param>
    public async ValueTask Send(bool wait)
    {
        commands.Write(wait ? waitForReplicas : []);
        for (var rest = commands.WrittenMemory; rest.Length > 0;)
        {
            rest = rest[await socket.SendAsync(rest)..];
        }

        commands.ResetWrittenCount();
    }

    /// <returns>The next reply's value, if it has one.</returns>
    public async ValueTask<byte[]?> Reply()
    {
        byte[]? value;
        while (!TryParse(out value))
        {
            replies.AsSpan(start..end).CopyTo(replies);
            (start, end) = (0, end - start);
            end += await socket.ReceiveAsync(replies.AsMemory(end)) is > 0 and var read ? read : throw new IOException("Redis hung up");
        }

        return value;
    }

    public void Dispose() => socket.Dispose();

    private void AddArgument(ReadOnlySpan<byte> argument)
    {
        System.Text.Unicode.Utf8.TryWrite(commands.GetSpan(16), $"${argument.Length}\r\n", out var written);
        commands.Advance(written);
        commands.Write(argument);
        commands.Write("\r\n"u8);
    }

    private bool TryParse(out byte[]? value)
    {
        value = null;
        var unread = replies.AsSpan(start..end);

        // The only array that comes is WAITAOF's: how many have synced here, and how many replicas.
        var head = unread is [(byte)'*', ..] ? "*2\r\n:1\r\n".Length : 0;
        unread = unread[Math.Min(head, unread.Length)..];
        var length = unread.IndexOf((byte)'\n') + 1;
        if (length == 0)
        {
            return false;
        }

        if (unread[0] == '-' || (unread[0] == ':' && unread[1] != '2'))
        {
            throw new IOException($"Redis answered {Encoding.ASCII.GetString(unread[..length])}");
        }

        if (unread[0] == '$' && Utf8Parser.TryParse(unread[1..], out int size, out _) && size >= 0)
        {
            if (unread.Length < length + size + 2)
            {
                return false;
            }

            value = unread.Slice(length, size).ToArray();
            length += size + 2;
        }

        start += head + length;
        return true;
    }
}
